/** A spreadsheet would run a cell that starts with =, +, @ or - as a formula, so that gets an apostrophe. */
export function asCsv(cells: readonly (readonly string[])[]): string {
  const field = (text: string): string => {
    const inert = /^\s*[=+@-]/.test(text) ? `'${text}` : text;
    return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return cells.map((row) => `${row.map(field).join(",")}\n`).join("");
}
