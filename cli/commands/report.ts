import { clockAt } from '../../src/insight/analytics/period.js';
import { buildReport, type Dashboard, type Report } from '../../src/insight/analytics/report.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { inertJson, plain } from '../../src/platform/terminal.js';
import { writeWhole } from '../../src/store/write-file.js';
import { indexing } from '../indexing.js';
import { paint, print, tell } from '../output.js';
import { formatReportText } from '../report-text.js';

type Options = { since?: string; at?: string; format: string; json?: boolean; out?: string; full?: boolean };

const FORMATS = new Map<string, (report: Report, options: Options) => string | Promise<string>>([
  ['text', (result, { out, full }) => formatReportText(result, out ? plain : paint, full)],
  ['json', inertJson],
  ['html', async (result) => (await import('../../src/insight/viewer/report-html.js')).formatReportHtml(result)],
]);

export async function report(dashboard: Dashboard | undefined, options: Options): Promise<number> {
  const { since, out } = options;
  const name = options.json ? 'json' : options.format;
  const format = FORMATS.get(name);
  if (!format) {
    throw new AgenttelError(
      'BAD_USAGE',
      `There is no format "${name}". Choose one of ${[...FORMATS.keys()].join(', ')}.`,
    );
  }
  const at = clockAt(options.at);
  const { result, status } = await indexing((index) => buildReport({ ...index, dashboard, since, at }));
  if (result.runs === 0) {
    tell(since ? 'No run started in this period. Try an earlier --since.' : 'No runs yet. Record or import some.');
  }
  const text = await format(result, options);
  if (out) {
    await writeWhole(out, [`${text}\n`]);
    tell(`Wrote ${out}`);
  } else print(text);
  return status;
}
