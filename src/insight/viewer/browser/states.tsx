import type { ComponentChildren, VNode } from 'preact';
import type { Notice } from '../../../format/trajectory/run.js';
import type { Remote } from './remote.js';
import { href } from './route.js';

const TITLES = new Map([
  ['RUN_NOT_FOUND', 'Not found'],
  ['BAD_TRAJECTORY', 'This run cannot be read'],
  ['MISSING_DEPENDENCY', 'The dashboards need DuckDB'],
  ['STORE_FAILED', 'The store cannot be read'],
]);

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

/** Stands in for a view that has not come yet, or could not. */
export function Pending({
  remote: { problem, reload },
  what,
  hint,
}: {
  remote: Remote<unknown>;
  what: string;
  hint?: string;
}): VNode {
  if (!problem) {
    return (
      <div class="empty loading" role="status">
        Loading {what}… {hint}
      </div>
    );
  }
  return (
    <Empty title={TITLES.get(problem.code ?? '') ?? `Could not load ${what}`}>
      <p role="alert">
        {problem.message.split('`').map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}
      </p>
      <p class="actions">
        <button type="button" onClick={reload}>
          Try again
        </button>
        <a href={href(['runs'])}>All runs</a>
      </p>
    </Empty>
  );
}

/** Things worth knowing. More than one are folded under the summary. */
export function Notices({ notices, summary }: { notices: Pick<Notice, 'message'>[]; summary: string }): VNode | null {
  if (notices.length === 0) return null;
  if (notices.length === 1) return <p class="notices">{notices[0]?.message}</p>;
  return (
    <details class="notices">
      <summary>{summary}</summary>
      <ul>
        {notices.map(({ message }, index) => (
          <li key={index}>{message}</li>
        ))}
      </ul>
    </details>
  );
}
