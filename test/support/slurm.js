/** The text of a version 2 SLURM file with these lists, and the others empty. */
export function slurmText(lists = {}, slurmVersion = 2) {
  const section = (suffix) => ({
    ...Object.fromEntries(["prefix", "bgpsec", "aspa"].map((kind) => [kind + suffix, []])),
    ...Object.fromEntries(Object.entries(lists).filter(([name]) => name.endsWith(suffix))),
  });
  const [validationOutputFilters, locallyAddedAssertions] = ["Filters", "Assertions"].map(section);
  return JSON.stringify({ slurmVersion, validationOutputFilters, locallyAddedAssertions }, null, 2);
}

/** The same file as other editors and people would save it. */
export function respellings(text) {
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  return {
    "a byte-order mark": `\ufeff${text}`,
    CRLF: text.replaceAll("\n", "\r\n"),
    "UTF-16LE": utf16,
    "UTF-16BE": Buffer.from(utf16).swap16(),
    "UTF-16 with no mark": utf16.subarray(2),
    "AS numbers as text": text.replace(/(?<=[:[,]\s*)(6\d{4})(?=\s*[,\]}])/g, '"AS$1"'),
  };
}
