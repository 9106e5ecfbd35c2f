const CHECKSUM =
  /^(etag|content-md5|(content-|repr-)?digest|x-goog-hash|x-amz-(content-sha256|checksum-(crc|sha)\w+))$/;

/** A header that may be a hash of the body, and so would let a guess at what was redacted there be checked. */
export function isChecksumHeader(name: string): boolean {
  return CHECKSUM.test(name);
}
