/** An RRDP file is malformed, or does not fit what we hold. */
export class RrdpError extends Error {
  override name = "RrdpError";
}
