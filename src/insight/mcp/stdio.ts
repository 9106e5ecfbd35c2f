import { Writable } from 'node:stream';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { isJSONRPCRequest, type JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';

/** Takes standard output for the protocol. What this process prints from now on goes to standard error. */
export class OwnStdio extends StdioServerTransport {
  /** Resolves once the input has ended and each request has its answer, or when the transport closes. */
  readonly done: Promise<void>;
  private finish = (): void => {};
  private readonly unanswered = new Set<unknown>();

  constructor() {
    const write = process.stdout.write.bind(process.stdout);
    process.stdout.write = process.stderr.write.bind(process.stderr);
    const output = new Writable({
      write(chunk, _encoding, next) {
        write(chunk);
        next();
      },
    });
    super(process.stdin, output);
    this.done = new Promise((resolve) => {
      this.finish = resolve;
    });
    // The SDK calls the handlers that it finds here before its own.
    this.onclose = () => this.finish();
    this.onmessage = (message) => {
      if (isJSONRPCRequest(message)) this.unanswered.add(message.id);
      else if ('method' in message && message.method === 'notifications/cancelled')
        this.unanswered.delete(message.params?.requestId);
    };
    process.stdin.once('end', () => this.finishIfIdle());
  }

  override async send(message: JSONRPCMessage): Promise<void> {
    await super.send(message);
    if ('id' in message && !('method' in message)) this.unanswered.delete(message.id);
    this.finishIfIdle();
  }

  private finishIfIdle(): void {
    if (process.stdin.readableEnded && this.unanswered.size === 0) this.finish();
  }
}
