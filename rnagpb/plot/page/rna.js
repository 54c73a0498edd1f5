// One record, as content.py describes it. Positions count from 0.

const LEAST_PARTNER = 0.05; // the probability from which another partner is lit

export function readRecord(element) {
  const rna = JSON.parse(element.textContent);
  rna.bases = rna.sequence.replaceAll("&", "");
  rna.length = rna.bases.length;
  rna.crossing = new Set(rna.crossing);
  return rna;
}

/** [position, probability] for the base's partner in the structure, and then for its other likely ones. */
export function partnersOf(rna, at) {
  const own = rna.partners[at];
  return rna.pairs
    .filter(([first, last]) => first === at || last === at)
    .map(([first, last, probability]) => [first + last - at, probability])
    .filter(([other, probability]) => other === own || probability >= LEAST_PARTNER)
    .sort((one, other) => (other[0] === own) - (one[0] === own) || other[1] - one[1]);
}

/** [position, colour's name, opacity] for the base and each of its partners. */
export function litBy(rna, at) {
  if (at === null) return [];
  const opacity = (other, probability) => (other === rna.partners[at] ? 1 : 0.3 + 0.5 * probability);
  const partners = partnersOf(rna, at).map(([other, p]) => [other, "partner", opacity(other, p)]);
  return [[at, "chosen", 1], ...partners];
}

export function describeRecord(rna) {
  const pairs = rna.partners.filter((partner) => partner >= 0).length / 2;
  const facts = [`${rna.length} nt`, `${pairs} ${pairs === 1 ? "pair" : "pairs"}`];
  if (rna.crossing.size) facts.push(`${rna.crossing.size / 2} in pseudoknots`);
  if (rna.nicks.length) facts.push(`${rna.nicks.length + 1} strands`);
  if (rna.circular) facts.push("circular");
  return [rna.description, facts.join(", "), rna.origin].filter(Boolean).join(" · ");
}

export function describeBase(rna, at) {
  const name = (position) => rna.bases[position] + rna.numbers[position];
  const known = (values) => values !== null && values[at] !== null;
  const chance = (values) => (known(values) ? ` (${values[at].toFixed(2)})` : "");
  const orElse = (options) => options.map(([text, p]) => `, or ${text} (${p.toFixed(2)})`).join("");

  const own = rna.partners[at];
  const others = partnersOf(rna, at).filter(([other]) => other !== own);
  const pairing = `${name(at)} ${own < 0 ? "is unpaired" : `pairs with ${name(own)}`}${chance(rna.probability)}`;
  const facts = [pairing + orElse(others.map(([other, p]) => [`with ${name(other)}`, p]))];
  if (known(rna.conformers) && rna.conformers[at] !== "__") {
    const alternatives = orElse(rna.otherConformers?.[at] ?? []);
    facts.push(`conformer ${rna.conformers[at]}${chance(rna.conformerProbability)}${alternatives}`);
  }
  if (known(rna.syn) && rna.syn[at] >= 0.1) facts.push(`syn${chance(rna.syn)}`);
  if (known(rna.reactivities)) facts.push(`reactivity ${rna.reactivities[at].toFixed(2)}`);
  const angles = Object.entries(rna.angles ?? {}).filter(([, values]) => known(values));
  facts.push(angles.map(([angle, values]) => `${angle} ${values[at]}°`).join(", "));
  return facts.filter(Boolean).join(" · ");
}
