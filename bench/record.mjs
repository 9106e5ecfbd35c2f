import { CONTESTANTS } from './contestants.mjs';

const [name, work] = process.argv.slice(2);
const once = await CONTESTANTS[name]({ ...JSON.parse(work), recording: true });
await once();
process.exit();
