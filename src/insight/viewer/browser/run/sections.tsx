import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Value } from '../value.js';

type SectionProps = { title: string; folded?: boolean; copy?: unknown; children: ComponentChildren };

export function Section({ title, folded = false, copy, children }: SectionProps): VNode {
  const [open, setOpen] = useState(!folded);
  return (
    <div class="section">
      <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>{title}</summary>
        {open && <div>{children}</div>}
      </details>
      {open && copy !== undefined && <Copy value={copy} />}
    </div>
  );
}

/** A section for a value, if there is one. */
export function ValueSection({
  title,
  value,
  folded,
}: {
  title: string;
  value: unknown;
  folded?: boolean;
}): VNode | null {
  if (value === undefined) return null;
  return (
    <Section title={title} folded={folded} copy={value}>
      <Value value={value} />
    </Section>
  );
}

/** Names and values, without those that are absent. */
export function Facts({ facts }: { facts: [string, ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {facts
        .filter(([, value]) => value !== undefined && value !== null && value !== false)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

function Copy({ value }: { value: unknown }): VNode {
  const [label, setLabel] = useState('Copy');
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(typeof value === 'string' ? value : JSON.stringify(value, null, 2)).then(
      () => setLabel('Copied'),
      () => setLabel('Not allowed'),
    );
  return (
    <button type="button" class="link copy" onClick={copy} onBlur={() => setLabel('Copy')}>
      {label}
    </button>
  );
}
