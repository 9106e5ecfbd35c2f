import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

const SPARE = 12;

type Props<Item> = {
  items: Item[];
  height: number;
  selected: number;
  label: string;
  head: ComponentChildren;
  row(item: Item, index: number): VNode;
};

/** A list of rows of one height, of which only those in sight are drawn. It keeps the selected one in sight. */
export function Rows<Item>({ items, height, selected, label, head, row }: Props<Item>): VNode {
  const box = useRef<HTMLElement>(null);
  const [top, setTop] = useState(0);
  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    // The head takes up one row.
    const [lowest, highest] = [(selected + 2) * height - element.clientHeight, selected * height];
    const isFar = element.scrollTop < lowest - height || element.scrollTop > highest + height;
    if (selected >= 0)
      element.scrollTop = isFar ? (lowest + highest) / 2 : Math.min(Math.max(element.scrollTop, lowest), highest);
    setTop(element.scrollTop);
  }, [selected, height]);

  const first = Math.max(0, Math.min(Math.floor(top / height), items.length) - SPARE);
  const shown = items.slice(first, first + Math.ceil(Math.max(screen.height, innerHeight) / height) + 2 * SPARE);
  return (
    <section
      class="rows"
      aria-label={label}
      ref={box}
      style={{ '--row': `${height}px` }}
      onScroll={(event) => setTop(event.currentTarget.scrollTop)}
    >
      {head}
      <div style={{ height: `${items.length * height}px`, paddingTop: `${first * height}px` }}>
        {shown.map((item, index) => row(item, first + index))}
      </div>
    </section>
  );
}
