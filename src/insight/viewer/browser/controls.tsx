import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useKeys } from './keys.js';
import { update } from './route.js';

type Children = { children?: ComponentChildren };

export function Badge({ kind, children }: { kind: string } & Children): VNode {
  return (
    <span class="badge" data-kind={kind}>
      {children ?? kind}
    </span>
  );
}

export function Stat({ label, children }: { label: string } & Children): VNode {
  return (
    <div class="stat">
      <span>{label}</span>
      <b>{children}</b>
    </div>
  );
}

/** A search box that keeps its text in the address, as `q`. */
export function Search({ value, label }: { value: string; label: string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  useKeys({ '/': () => input.current?.select() });
  return (
    <span class="search">
      <input
        ref={input}
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        onInput={(event) => update({ q: event.currentTarget.value })}
        onKeyDown={(event) => event.key === 'Escape' && event.currentTarget.blur()}
      />
      <kbd>/</kbd>
    </span>
  );
}

type FilterProps = { name: string; label: string; any?: string; value: string; options: (string | [string, string])[] };

/** A choice that is kept in the address. A value from a link is offered even if no run has it. */
export function Filter({ name, label, any, value, options }: FilterProps): VNode {
  const pairs = options.map((option) => (typeof option === 'string' ? [option, option] : option));
  if (value && !pairs.some(([option]) => option === value)) pairs.push([value, value]);
  return (
    <select aria-label={label} value={value} onChange={(event) => update({ [name]: event.currentTarget.value })}>
      {any && <option value="">{any}</option>}
      {pairs.map(([option, text]) => (
        <option key={option} value={option}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function Tab({ href, current, children }: { href: string; current: boolean } & Children): VNode {
  return (
    <a class="tab" href={href} aria-current={current ? 'page' : undefined}>
      {children}
    </a>
  );
}

export function useTitle(title: string): void {
  useLayoutEffect(() => {
    document.title = `${title} · agenttel`;
  }, [title]);
}
