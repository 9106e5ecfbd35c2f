import { useCompileCache } from './compile-cache.js';

useCompileCache();
await import('./serve-pass.js');
