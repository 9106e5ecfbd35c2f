import { slide } from './recent.js';

const WEIGHTS = { deployment: 1, config: 0.9, dependency_update: 0.85, feature_flag: 0.8, scaling: 0.7 };
const PROXIMITY: [minutes: number, weight: number][] = [
  [1, 0.95],
  [5, 0.8],
  [10, 0.6],
  [15, 0.4],
];

export type ChangeType = keyof typeof WEIGHTS;
type ServiceChange = { type: ChangeType; id: string; time: number };
type Correlation = ServiceChange & { deltaMs: number; confidence: number };

export function isChangeType(type: string): type is ChangeType {
  return Object.hasOwn(WEIGHTS, type);
}

/** The latest changes to the service, and which of them most likely set off a problem. */
export class Changes {
  readonly all: ServiceChange[] = [];

  add(change: ServiceChange): void {
    slide(this.all, change, 200);
  }

  correlate(onset: number): Correlation | undefined {
    let best: Correlation | undefined;
    for (const change of this.all) {
      const deltaMs = onset - change.time;
      const [, proximity] = (deltaMs > 0 && PROXIMITY.find(([minutes]) => deltaMs < minutes * 60_000)) || [];
      // Through nine places first, so that 0.95 × 0.9 rounds up as it does on paper.
      const confidence = proximity && Math.round(Number((proximity * WEIGHTS[change.type] * 100).toFixed(9))) / 100;
      if (confidence && confidence > (best?.confidence ?? 0)) best = { ...change, deltaMs, confidence };
    }
    return best;
  }
}
