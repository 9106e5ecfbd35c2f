import { workerData } from 'node:worker_threads';
import { type Link, type Request, serveUploads } from './uploader.js';

const link: Link = workerData;

// A thread has a copy of the environment, and the host may have fetched or renewed its credentials since.
link.port.on('message', ({ environment }: Request) => Object.assign(process.env, environment));
serveUploads(link);
