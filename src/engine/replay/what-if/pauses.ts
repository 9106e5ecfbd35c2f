import { readSync, writeSync } from 'node:fs';
import type { Action, Role, Step } from '../../../format/trajectory/run.js';
import { inert } from '../../../platform/terminal.js';
import { warnOnce } from '../../../platform/warn.js';
import type { WhatIf } from './options.js';

const PROMPT = '[Enter] next, [p]rint, [c]ontinue, [q]uit: ';
const RETRY_MS = 20;

/** Holds a replay before a step. The whole process waits, so no timer or timeout moves meanwhile. */
export class Pauses {
  private stepping: boolean;
  private readonly stops: number[];

  constructor({ step = false, break: stops = [] }: WhatIf) {
    this.stepping = step;
    this.stops = [stops].flat();
    if (this.stops.length > 0 && process.getBuiltinModule('node:inspector').url() === undefined) {
      const how = 'node --inspect-wait node_modules/agenttel/dist/cli/main.js replay …';
      warnOnce('break', `No debugger is attached, so --break stops nothing. Start one with \`${how}\`.`);
    }
  }

  /** Says whether to go on. */
  before(role: Role, action: Action, recorded: Step | undefined, exact: boolean): boolean {
    // biome-ignore lint/suspicious/noDebugger: the agent's own call is further up this stack
    if (recorded && this.stops.includes(recorded.step)) debugger;
    if (!this.stepping) return true;
    const place = recorded ? `Step ${recorded.step}${exact ? '' : ' (changed)'}` : 'New step';
    const args = action.args ? ` ${JSON.stringify(action.args).slice(0, 200)}` : '';
    say(`${inert(`${place}: ${role} ${action.name}${args}`)}\n`);
    for (;;) {
      say(PROMPT);
      const command = readLine().trim().toLowerCase()[0] ?? '';
      if (command === 'q') return false;
      if (command === 'c') this.stepping = false;
      if (command !== 'p') return true;
      const text = JSON.stringify({ action, recorded: recorded?.observation }, null, 2);
      say(`${text.split('\n').map(inert).join('\n')}\n`);
    }
  }
}

function patiently(io: () => number): number {
  for (;;) {
    try {
      return io();
    } catch (error) {
      if (Reflect.get(Object(error), 'code') !== 'EAGAIN') return 0;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

function say(text: string): void {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; ) at += patiently(() => writeSync(2, bytes, at)) || bytes.length;
}

/** The end of the input reads as "continue". */
function readLine(): string {
  const byte = Buffer.alloc(1);
  let line = '';
  while (patiently(() => readSync(0, byte)) > 0) {
    if (byte[0] === 0x0a) return line;
    line += byte.toString();
  }
  say('\n');
  return line || 'c';
}
