/** The ASN.1 structure of a file that our strict reader refuses, as far as a lenient one gets. */
import { type AsnType, fromBER } from "asn1js";
import { messageOf } from "../base/errors.js";

const LINES = 500;

export function outline(bytes: Buffer): string[] {
  const lines: string[] = [];
  const visit = (block: AsnType, depth: number): void => {
    if (lines.length >= LINES) return;
    const { value } = block.valueBlock as { value?: unknown };
    const children =
      block.idBlock.isConstructed && Array.isArray(value) ? (value as AsnType[]) : [];
    const { tagClass, tagNumber } = block.idBlock;
    const name = tagClass === 3 ? `[${tagNumber}]` : (block.constructor as { NAME?: string }).NAME;
    const text =
      children.length > 0 || block.error
        ? ""
        : block
            .toString()
            .replace(/^[^:]*:?\s*/, "")
            .replace(/\s+/g, " ");
    lines.push(
      `${"  ".repeat(depth)}${name} ${text.length > 64 ? `${text.slice(0, 64)}…` : text}`.trimEnd(),
    );
    for (const child of children) visit(child, depth + 1);
  };
  try {
    const { offset, result } = fromBER(completed(bytes));
    visit(result, 0);
    if (offset < 0) lines.push(`(no more can be read: ${result.error})`);
  } catch (error) {
    lines.push(`(no more can be read: ${messageOf(error)})`);
  }
  return lines.length >= LINES ? [...lines, "(and so on)"] : lines;
}

/** Mends the lengths of a file that is cut short, since asn1js would otherwise show none of it. */
function completed(bytes: Buffer): Buffer {
  const copy = Buffer.from(bytes);
  let end = copy.length;
  const open: [lengthAt: number, octets: number][] = [];
  for (let at = 0; at < end; ) {
    const lead = copy[at + 1] ?? 0;
    const octets = lead > 0x80 ? lead - 0x80 : 0;
    const body = at + 2 + octets;
    if (lead === 0x80 || octets > 4) return bytes;
    const length = body > end ? Infinity : octets ? copy.readUIntBE(at + 2, octets) : lead;
    if (body + length <= end) at = body + length;
    else if (body <= end && copy[at]! & 0x20) {
      open.push(octets ? [at + 2, octets] : [at + 1, 1]);
      at = body;
    } else end = at;
  }
  for (const [lengthAt, octets] of open)
    copy.writeUIntBE(end - lengthAt - octets, lengthAt, octets);
  return open.length > 0 ? copy.subarray(0, end) : bytes;
}
