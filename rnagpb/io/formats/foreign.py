"""Formats that rnagpb does not read, known well enough to be named in the error."""

import re

from rnagpb.errors import InputError

_EXTRACT = "which holds no sequence; 'bedtools getfasta' extracts them from the genome"
_FORMATS = {
    r"@(HD|SQ|RG|PG)\t[A-Z]{2}:|\S+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t": (
        "a SAM file; 'samtools fasta' extracts its sequences"
    ),
    r"##maf|a score=|s\s+\S+\s+\d+\s+\d+\s+[+-]\s+\d+\s": "a MAF alignment; save it as FASTA",
    r"##fileformat=VCF": "a VCF file, which holds variants and no sequence",
    r"##gff-version|([^\t]+\t){3}\d+\t\d+\t\S+\t[-+.?]\t[012.](\t|$)": f"a GFF or GTF file, {_EXTRACT}",
    r"track (name|type)=|browser position|(?!.*\s[ACGTUNacgtun]{8,}(\s|$))\S+\t\d+\t\d+(\t|$)": (
        f"a BED or bedGraph file, {_EXTRACT}"
    ),
    r"!![AN]A_MULTIPLE_ALIGNMENT|PileUp|.*\sMSF:\s*\d+": "a GCG MSF alignment; save it as Clustal or FASTA",
    r"(?i)\s*<(!doctype html|html)": "a web page (HTML); did a download fail?",
    r"\s*<\?xml|\s*<[a-z]{3,}[ >]": "an XML file; reactivities go to --shape or --dms",
    r"RDAT_VERSION": "an RDAT file; reactivities go to --shape or --dms",
    r"%!PS": "a PostScript picture",
}


def refuse_foreign(head: list[str]) -> None:
    """Raise InputError if a file's first lines are those of a format that is not read."""
    comments = [line for line in head if line.startswith("##")]
    first = next((line for line in head if not line.startswith("#")), "")
    for pattern, what in _FORMATS.items():
        if first[:1] != ">" and any(re.match(pattern, line[:2000]) for line in (*comments[:1], first)):
            raise InputError(f"this is {what}")
