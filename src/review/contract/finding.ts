import type { Trajectory } from '../../format/trajectory/trajectory.js';

/** `run_id` is `null` where a rule is about all the runs together, or about the project. */
export type Finding = { rule: string; run_id: string | null; place: string; message: string; fix: string };

/** Findings, and what could not be checked. */
export type Outcome = { findings: Finding[]; notices: string[] };

export type CheckedRun = Pick<Trajectory, 'header' | 'steps' | 'spans' | 'logs' | 'metrics' | 'end'>;
