"""The XML files of RNA Framework's rf-norm and rf-combine."""

from rnagpb.errors import InputError
from rnagpb.io.profiles.profile import Profile, reactivities_of


def parse_rna_framework(lines: list[str]) -> list[Profile]:
    """A profile for each transcript. Entities and external references are refused."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root = fromstring("\n".join(lines).strip())
    except DefusedXmlException:
        raise InputError("the XML declares entities or external references, which are not read") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    profiles = []
    for transcript in root.iter("transcript"):
        values = transcript.findtext("reactivity")
        if values is None:
            raise InputError("a <transcript> has no <reactivity>")
        profile = Profile(transcript.get("id", ""), reactivities_of(values.strip().rstrip(",").split(",")))
        profile.bases = list("".join(transcript.findtext("sequence", "").split()))
        profiles.append(profile)
    if not profiles:
        raise InputError("this XML has no <transcript> with a <reactivity>, as RNA Framework writes them")
    return profiles
