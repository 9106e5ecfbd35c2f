import { workerData } from 'node:worker_threads';
import { serveUploads } from './uploader.js';

serveUploads(workerData);
