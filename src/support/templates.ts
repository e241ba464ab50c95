import { fileURLToPath } from 'node:url';

// The build puts all code directly in dist/.
export const findTemplate = (name: string): string =>
  fileURLToPath(new URL(`../templates/${name}`, import.meta.url));
