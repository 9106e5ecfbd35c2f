import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/controls.css';
import './styles/rows.css';
import './styles/run.css';
import './styles/content.css';
import './styles/diff.css';
import './styles/charts.css';
import { render } from 'preact';
import { App } from './app.js';
import { restoreTheme } from './theme.js';

const root = document.getElementById('app') ?? document.body;
const embedded = document.getElementById('embedded')?.textContent;

restoreTheme();
root.replaceChildren();
render(<App embedded={embedded ? JSON.parse(embedded) : undefined} />, root);
