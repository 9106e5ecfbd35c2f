import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished } from 'vitest';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

const executablePath =
  process.env.AGENTTEL_CHROMIUM ||
  ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find((path) => existsSync(path));

/**
 * A suite that is given `visit(url)`. Each page must end its test without a script error, a breach of its content
 * policy, or a request to anywhere but where it came from.
 */
export function inChromium(name, suite) {
  if (!executablePath) console.warn(`Skipped "${name}": no chromium is on PATH. Install it, or set AGENTTEL_CHROMIUM.`);
  describe.skipIf(!executablePath)(name, () => {
    let browser;
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: FLAGS });
    });
    afterAll(() => browser?.close());
    suite(async (url, options = {}) => {
      const page = await browser.newPage({ viewport: { width: 1400, height: 800 }, timezoneId: 'UTC', ...options });
      const faults = [];
      const home = url.startsWith('file:') ? url.split('#')[0] : new URL(url).origin;
      page.on('pageerror', (error) => faults.push(error.message));
      page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
      page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
      page.on('request', (request) => request.url().startsWith(home) || faults.push(request.url()));
      onTestFinished(async () => {
        await page.close();
        expect(faults).toEqual([]);
      });
      await page.goto(url);
      return page;
    });
  });
}

/** Waits for the text of the one element that the selector finds. */
export const textOf = (page, selector) => expect.poll(() => page.locator(selector).innerText(), { timeout: 20_000 });
export const textsOf = (page, selector) =>
  expect.poll(() => page.locator(selector).allInnerTexts(), { timeout: 20_000 });
