/** DER by hand: asn1js needs minutes for lists of these sizes. */
export function tlv(tag, parts) {
  const body = Buffer.concat(parts);
  const digits = body.length.toString(16);
  const length = Buffer.from(digits.padStart(digits.length + (digits.length % 2), "0"), "hex");
  return Buffer.concat([
    Buffer.of(tag),
    Buffer.from(body.length < 128 ? [] : [0x80 + length.length]),
    length,
    body,
  ]);
}
