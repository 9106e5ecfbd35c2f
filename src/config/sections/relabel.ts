import { section, type Zod } from './section.js';

export function relabelKeys(z: Zod) {
  const name = z.string().min(1);
  return {
    relabel: section(z, {
      'base-url': name.describe('An OpenAI-compatible endpoint. Without one, relabel stops after its second stage.'),
      model: name.describe('The model that writes goals.'),
      'judge-base-url': name.describe("The second judge's endpoint, if it is another."),
      'judge-model': name.describe('The model that must agree with each goal.'),
      threshold: z.number().min(0).lt(1).describe('The confidence that both models must exceed.'),
      concurrency: z.int().positive().describe('How many runs are relabelled at once.'),
    }).describe('Turning failed runs into training data.'),
  };
}
