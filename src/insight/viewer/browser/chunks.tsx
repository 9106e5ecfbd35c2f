import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';

const SIZE = 25;

type Props<Item> = {
  items: Item[];
  selected?: Item;
  /** The usual height of an item, which stands in for it until it is drawn. */
  height: number;
  item(item: Item, selected: boolean): VNode;
};

/** A list of items of any height. A chunk of it is drawn once it comes near the view, or near the selected item. */
export function Chunks<Item>({ items, selected, height, item }: Props<Item>): VNode {
  const chunks = useMemo(
    () =>
      Array.from({ length: Math.ceil(items.length / SIZE) }, (_, index) =>
        items.slice(index * SIZE, (index + 1) * SIZE),
      ),
    [items],
  );
  const place = selected === undefined ? 0 : Math.floor(items.indexOf(selected) / SIZE);
  return (
    <>
      {chunks.map((chunk, index) => (
        <Chunk
          key={index}
          items={chunk}
          selected={index === place ? selected : undefined}
          needed={Math.abs(index - place) <= 1}
          height={height}
          item={item}
        />
      ))}
    </>
  );
}

function Chunk<Item>({ items, selected, needed, height, item }: Props<Item> & { needed: boolean }): VNode {
  const gap = useRef<HTMLDivElement>(null);
  const [seen, setSeen] = useState(false);
  useEffect(() => {
    if (!gap.current) return setSeen(true);
    const options = { root: gap.current.closest('section'), rootMargin: '600px' };
    const watching = new IntersectionObserver(
      (entries) => entries.some((entry) => entry.isIntersecting) && setSeen(true),
      options,
    );
    watching.observe(gap.current);
    return () => watching.disconnect();
  }, [needed]);
  const drawn = seen || needed;
  return useMemo(
    () =>
      drawn ? (
        <div key="drawn">{items.map((one) => item(one, one === selected))}</div>
      ) : (
        <div key="gap" ref={gap} style={{ height: `${items.length * height}px` }} />
      ),
    [drawn, items, selected],
  );
}
