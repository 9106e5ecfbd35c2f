import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

const OPEN_DEPTH = 3;
const BATCH = 100;
const MAX_TEXT = 5000;

/** A recorded value as a tree. What is folded or far down a list is not drawn until it is asked for. */
export function Value({ value, name, depth = 0 }: { value: unknown; name?: string; depth?: number }): VNode {
  const [open, setOpen] = useState(depth < OPEN_DEPTH);
  const label = name !== undefined && <span class="key">{name}: </span>;
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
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
  if (depth === 0 && !type) return <div class="tree">{children()}</div>;
  return (
    <details class="tree" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {label}
        <span class="dim">{type?.[1] ?? (Array.isArray(value) ? `[${fields.length}]` : `{${fields.length}}`)}</span>
      </summary>
      {open && children()}
    </details>
  );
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
