import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { Catalogue } from '../../../src/insight/viewer/catalogue.js';
import { startViewer } from '../../../src/insight/viewer/server.js';
import { writeRun } from '../../../src/store/folder.js';
import { project } from '../../support/project.js';
import { configured } from '../../support/runs.js';

export const save = (folder, run, name = run.header.run_id) =>
  writeRun(join(folder.path, 'trajectories', `${name}.jsonl`), run.lines);

/** A project with these runs, and a viewer that was started in it. */
export async function served(runs = [], { files = {}, settings = { store: 'trajectories' } } = {}) {
  const folder = project(files);
  for (const run of runs) save(folder, run);
  const home = process.cwd();
  process.chdir(folder.path);
  configured(settings);
  const catalogue = new Catalogue();
  const viewer = await startViewer(catalogue);
  onTestFinished(async () => {
    process.chdir(home);
    await viewer.close();
  });
  const request = (path, options = {}) =>
    new Promise((resolve, reject) => {
      get(viewer.url, { path, ...options }, async (response) =>
        resolve({ status: response.statusCode, body: await text(response) }),
      ).on('error', reject);
    });
  const api = async (name, parameters = {}) =>
    JSON.parse((await request(`/api/${name}?${new URLSearchParams(parameters)}`)).body);
  const list = async () => {
    const portion = await api('runs');
    return portion.unread > 0 ? list() : portion;
  };
  return { ...viewer, folder, catalogue, request, api, list };
}
