const KEY = 'agenttel-theme';

/** The system's theme holds until the user picks one. Storage may be forbidden, as in a sandboxed CI artifact. */
export function restoreTheme(): void {
  try {
    document.documentElement.dataset.theme = localStorage.getItem(KEY) ?? '';
  } catch {
    document.documentElement.dataset.theme = '';
  }
}

export function switchTheme(): void {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  dataset.theme = isDark ? 'light' : 'dark';
  try {
    localStorage.setItem(KEY, dataset.theme);
  } catch {
    // The choice then lasts as long as the page.
  }
}
