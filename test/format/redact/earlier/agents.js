/** The agents of the runs beside this file, which release 0.1 recorded. `lib` is the release that runs them. */
export function agentsOf({ agent, tool }, base) {
  const note = tool('note', async (value) => value);
  const report = tool('report', async () => ({
    pass: 128,
    ids: [5412345678908],
    code: 'secret = base64.b64decode(raw)',
  }));
  return {
    requests: agent('requests', async () => {
      const headers = {
        'content-type': 'text/plain; version=2',
        'x-tenant-key': 'acme-industries',
        'x-event-timestamp': '1700000000',
        'idempotency-key': 'order-1',
        cookie: 'currency=EUR',
      };
      const response = await fetch(`${base}/objects?key=ledger-2026.db&page=2`, {
        method: 'POST',
        headers,
        body: 'hi',
      });
      return [await response.text(), await note('ledger-2026.db of acme-industries')];
    }),
    values: agent('values', async () => [
      await report(),
      await note({ password: 'must be given', required: ['password', 'otp'], order: 5512345678907, pass: 300 }),
      await note('accessToken: session.accessToken2, privateKey: Uint8Array; at ?key=ledger.db'),
    ]),
  };
}
