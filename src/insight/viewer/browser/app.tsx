import type { ComponentChildren, VNode } from 'preact';
import { useErrorBoundary, useRef } from 'preact/hooks';
import { messageOf } from '../../../platform/errors.js';
import type { Embedded } from '../views.js';
import { Tab } from './controls.js';
import { Dashboards, DashboardsPage } from './dashboards/page.js';
import { DiffFile, DiffPage } from './diff/page.js';
import { useKeys } from './keys.js';
import { go, href, type Route, useRoute } from './route.js';
import { RunPage } from './run/page.js';
import { RunsPage } from './runs.js';
import { Empty } from './states.js';
import { switchTheme } from './theme.js';

const SHORTCUTS = [
  ['j k ↓ ↑', 'Next or previous run, step, span, log line or change'],
  ['Home End', 'First or last'],
  ['Enter', 'Open the run'],
  ['x', 'Mark the run for comparing'],
  ['c', 'Compare the two marked runs'],
  ['1 2 3 4', 'Switch tab'],
  ['← →', 'Fold or unfold the span'],
  ['/', 'Search'],
  ['r', 'Load again'],
  ['u', 'Up to the run list'],
  ['d', 'Dashboards'],
  ['t', 'Light or dark'],
  ['?', 'This list'],
];

export function App({ embedded }: { embedded?: Embedded }): VNode {
  const route = useRoute();
  const help = useRef<HTMLDialogElement>(null);
  const [page = 'runs'] = route.path;
  // The way back to the list keeps its search and filters.
  const list = useRef(href(['runs']));
  if (page === 'runs') list.current = href(['runs'], Object.fromEntries(route.query));
  const showHelp = (): void => help.current?.showModal();
  useKeys({
    t: switchTheme,
    '?': showHelp,
    ...(!embedded && { u: () => go(list.current), d: () => go(href(['dashboards'])) }),
  });
  return (
    <>
      <header class="bar">
        <span class="brand">
          <svg viewBox="0 0 16 16" aria-hidden="true">
            <path d="M2 3h8M5 8h9M8 13h4" />
          </svg>
          agenttel
        </span>
        {!embedded && (
          <nav aria-label="Pages">
            <Tab href={list.current} current={page !== 'dashboards'}>
              Runs
            </Tab>
            <Tab href={href(['dashboards'])} current={page === 'dashboards'}>
              Dashboards
            </Tab>
          </nav>
        )}
        <span class="grow" />
        <button type="button" class="quiet" onClick={showHelp}>
          Keys <kbd>?</kbd>
        </button>
        <button type="button" class="quiet" onClick={switchTheme}>
          Theme <kbd>t</kbd>
        </button>
      </header>
      <main>
        <Guard key={page === 'dashboards' ? page : route.path.join('/')}>
          {embedded ? filePage(embedded, route) : serverPage(route)}
        </Guard>
      </main>
      <dialog ref={help} aria-label="Keys">
        <h2>Keys</h2>
        {SHORTCUTS.map(([keys = '', text]) => (
          <p key={keys}>
            <span>
              {keys.split(' ').map((key) => (
                <kbd key={key}>{key}</kbd>
              ))}
            </span>
            {text}
          </p>
        ))}
        <button type="button" onClick={() => help.current?.close()}>
          Close
        </button>
      </dialog>
    </>
  );
}

function serverPage({ path: [page = 'runs', first, second], query }: Route): VNode {
  if (page === 'runs') return <RunsPage query={query} />;
  if (page === 'dashboards') return <DashboardsPage name={first} query={query} />;
  if (page === 'run' && first) return <RunPage run={first} query={query} />;
  if (page === 'diff' && first && second) return <DiffPage a={first} b={second} query={query} />;
  return (
    <Empty title="There is no such page">
      <a href={href(['runs'])}>All runs</a>
    </Empty>
  );
}

function filePage(embedded: Embedded, { path, query }: Route): VNode {
  if (embedded.kind === 'report') return <Dashboards report={embedded.report} name={path[1]} query={query} />;
  return <DiffFile diffs={embedded.diffs} query={query} />;
}

/** A run may hold fields of any shape. One that cannot be drawn must not leave a blank page. */
function Guard({ children }: { children: ComponentChildren }): VNode {
  const [error] = useErrorBoundary();
  if (!error) return <>{children}</>;
  return (
    <Empty title="This page could not be drawn">
      <p role="alert">{messageOf(error)}</p>
      <p>
        <code>agenttel show --json</code> prints all of a run.
      </p>
    </Empty>
  );
}
