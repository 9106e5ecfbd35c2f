import type { Redactor } from '../format/redact/redactor.js';
import type { Header, Line, ReadKind, ReadValue, Role } from '../format/trajectory/run.js';
import { type Sealable, scopeInContext } from '../platform/context.js';
import { shared } from '../platform/shared.js';
import type { TracedSpan } from './span.js';

/** All that telemetry needs of a run. It works alone too, and then there is none. */
export type TracedRun = Sealable & {
  readonly header: Header;
  readonly redactor: Redactor;
  elapsed(): number;
  note(line: Line): void;
  read<T extends ReadValue>(kind: ReadKind, caller: string, live: () => T): T;
};

/** `inner` is set inside the body of a tool or effect. */
type TracedScope = { run: TracedRun; span: TracedSpan; inner: boolean };

/** Work that is a step where there is a run. `span` is one that the caller has opened for it, and will end. */
type TracedCall = { role: Role; name: string; args?: unknown[]; body(): unknown; declared: unknown; span?: TracedSpan };

/** The engine puts its own `perform` here when it installs its hooks. */
export const port = shared('telemetry-port', () => ({ perform: ({ body }: TracedCall): unknown => body() }));

export const tracedScope: () => TracedScope | undefined = scopeInContext;
