import { useLayoutEffect, useRef } from 'preact/hooks';

type Keys = Record<string, () => void>;

/** Keys that still work while the user types in a search box. */
const WHILE_TYPING = ['ArrowDown', 'ArrowUp', 'Enter'];
const PAGE = 15;

/** Binds keys for as long as the component is shown. A name may list several, as in `j ArrowDown`. */
export function useKeys(keys: Keys): void {
  const latest = useRef(keys);
  latest.current = keys;
  useLayoutEffect(() => {
    const pressed = (event: KeyboardEvent): void => {
      const act = Object.entries(latest.current).find(([names]) => names.split(' ').includes(event.key))?.[1];
      if (!act || event.defaultPrevented || belongsToBrowser(event)) return;
      event.preventDefault();
      act();
    };
    addEventListener('keydown', pressed);
    return () => removeEventListener('keydown', pressed);
  }, []);
}

/** The usual keys of a list. With nothing selected, `index` is -1. */
export function listKeys(index: number, length: number, select: (index: number) => void): Keys {
  const to = (target: number) => (): void => {
    if (length > 0) select(Math.max(0, Math.min(target, length - 1)));
  };
  return {
    'j ArrowDown': to(index + 1),
    'k ArrowUp': to(index - 1),
    PageDown: to(index + PAGE),
    PageUp: to(index - PAGE),
    Home: to(0),
    End: to(length - 1),
  };
}

function belongsToBrowser({ target, key, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
  if (ctrlKey || metaKey || altKey || document.querySelector('dialog[open]')) return true;
  if (!(target instanceof Element)) return false;
  if (target.matches('select')) return true;
  if (target.matches('input[type=search]')) return !WHILE_TYPING.includes(key);
  if (target.closest('.inspector') && /^(Arrow|Page|Home|End)/.test(key)) return true;
  return key === 'Enter' && target.matches('a, button, summary');
}
