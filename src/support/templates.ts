import { fileURLToPath } from 'node:url';

export const findTemplate = (name: string): string =>
  fileURLToPath(new URL(`../../templates/${name}`, import.meta.url));
