import type { Command } from 'commander';

type Invocation = {
  /** What follows `--`: the user's own command. */
  command: string[];
  /** Sets the exit status from a command's result. */
  exitWith(result: Promise<number>): Promise<void>;
};

/** Declares a group of commands. Each imports its code only when it runs, which keeps `--help` quick. */
export type Usage = (program: Command, invocation: Invocation) => void;
