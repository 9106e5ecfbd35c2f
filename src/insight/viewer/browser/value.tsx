import type { ComponentChildren, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { parseJson } from '../../../platform/json.js';

const OPEN_DEPTH = 3;
const BATCH = 100;
const MAX_TEXT = 5000;

/** A recorded value as a tree. What is folded or far down a list is not drawn until it is asked for. */
export function Value({ value, name, depth = 0 }: { value: unknown; name?: string; depth?: number }): VNode {
  const [open, setOpen] = useState(depth < OPEN_DEPTH);
  const label = name !== undefined && <span class="key">{name}: </span>;
  const parsed = useMemo(() => jsonIn(value), [value]);
  const content = parsed ?? value;
  const entries = typeof content === 'object' && content !== null ? Object.entries(content) : [];
  if (entries.length === 0) {
    const isBare = typeof value === 'string' && depth === 0;
    return (
      <div class="leaf">
        {label}
        <span data-type={isBare ? undefined : typeof value}>
          <Text text={isBare ? value : typeof value === 'string' ? `"${value}"` : String(JSON.stringify(value))} />
        </span>
      </div>
    );
  }
  const type = entries.find(([key, field]) => key === '$type' && typeof field === 'string');
  const fields = entries.filter((entry) => entry !== type);
  const children = () => (
    <Some items={fields} item={([key, field]) => <Value key={key} name={key} value={field} depth={depth + 1} />} />
  );
  if (depth === 0 && !type && !parsed) return <div class="tree">{children()}</div>;
  return (
    <details class="tree" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {label}
        <span class="dim">
          {parsed !== undefined && 'JSON text '}
          {type?.[1] ?? (Array.isArray(content) ? `[${fields.length}]` : `{${fields.length}}`)}
        </span>
      </summary>
      {open && children()}
    </details>
  );
}

/** Tools and spans often hold JSON as text. Text with a long number is left as it is, since parsing would round it. */
function jsonIn(value: unknown): unknown {
  return typeof value === 'string' && /^\s*[[{]\s*\S{2}/.test(value) && !/\d{16}/.test(value)
    ? parseJson(value)
    : undefined;
}

export function Text({ text }: { text: string }): VNode {
  const [whole, setWhole] = useState(false);
  if (whole || text.length <= MAX_TEXT) return <>{text}</>;
  return (
    <>
      {text.slice(0, MAX_TEXT)}…{' '}
      <button type="button" class="link" onClick={() => setWhole(true)}>
        Show all {text.length.toLocaleString('en-US')} characters
      </button>
    </>
  );
}

type SomeProps<Item> = {
  items: Item[];
  first?: number;
  /** How many of the last items are shown from the start too. */
  last?: number;
  item(item: Item, index: number): ComponentChildren;
};

/** The first items of a list, and a button for more. */
export function Some<Item>({ items, first = BATCH, last = 0, item }: SomeProps<Item>): VNode {
  const [more, setMore] = useState(0);
  const [head, tail] = [first + more, Math.max(first + more, items.length - last)];
  return (
    <>
      {items.slice(0, head).map(item)}
      {tail > head && (
        <button type="button" class="link more" onClick={() => setMore(2 * more + BATCH)}>
          Show more ({(tail - head).toLocaleString('en-US')} hidden)
        </button>
      )}
      {items.slice(tail).map((one, index) => item(one, tail + index))}
    </>
  );
}
