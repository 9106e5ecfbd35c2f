import { headerOf } from '../../../format/wire/headers.js';
import { hasNoBody, isRedirect } from '../../../format/wire/response.js';
import type { Sink } from '../../record/requests/exchange.js';
import { asSocketError } from './fetch-once.js';
import type { MemorySocket } from './memory-socket.js';

/** `isWhole` says that all of the response is at hand already. */
type Flow = { congested(): void; isWhole(): boolean };

/** Writes a response to the client. Its last bytes wait for the end, so that the step is over when the client is. */
export function respond(socket: MemorySocket, method: string, { congested, isWhole }: Flow): Sink {
  let [started, chunked, left] = [false, false, Number.POSITIVE_INFINITY];
  let waitsForEnd = false;
  const held: Buffer[] = [];
  const write = (...pieces: (Buffer | string)[]): void => {
    held.push(...pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece, 'latin1') : piece)));
    socket.touch();
    if (left > 0 && !waitsForEnd && !socket.push(Buffer.concat(held.splice(0)))) congested();
  };
  const lines = (headers: [string, string][]): string =>
    `${headers.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n`;
  return {
    head({ status, statusText, headers }) {
      started = true;
      // Clients drop a redirect at its head. If it came in one piece, they and their tracers still see it complete.
      waitsForEnd = isRedirect({ status, headers }) && isWhole();
      const empty = method === 'HEAD' || (hasNoBody(status) && status !== 205);
      chunked = !empty && /chunked/i.test(headerOf(headers, 'transfer-encoding') ?? '');
      left = empty ? 0 : chunked ? left : Number(headerOf(headers, 'content-length') ?? left);
      write(`HTTP/1.1 ${status} ${statusText}\r\n${lines(headers)}`);
    },
    chunk(bytes) {
      left -= bytes.length;
      if (chunked) write(`${bytes.length.toString(16)}\r\n`, bytes, '\r\n');
      else write(bytes);
    },
    end(trailers = []) {
      const closeDelimited = !chunked && left === Number.POSITIVE_INFINITY;
      [left, waitsForEnd] = [1, false];
      if (chunked || held.length > 0) write(chunked ? `0\r\n${lines(trailers)}` : '');
      if (closeDelimited) socket.push(null);
    },
    fail(error) {
      const cause = asSocketError(error);
      if (waitsForEnd) socket.push(Buffer.concat(held));
      // The client makes this error itself, from a connection that closes too early.
      socket.destroy(started && cause.message === 'aborted' ? undefined : cause);
    },
  };
}
