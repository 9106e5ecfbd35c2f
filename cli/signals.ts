/** Resolves at Ctrl+C or SIGTERM. It listens from the moment of the call. */
export function stopSignal(): Promise<unknown> {
  return new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
}
