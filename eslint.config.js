import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

// Imports point down this list, never up. docs/architecture.md says what each folder is for.
const LAYERS = [
  ['commands'],
  ['workflows'],
  ['write'],
  ['translation'],
  ['ui'],
  ['site'],
  ['snapshot', 'merge', 'options', 'safe'],
  ['files'],
  ['database'],
  ['shell'],
  ['movefile', 'wordpress'],
  ['rewrite', 'sql', 'php'],
  ['support'],
];

const layerRules = LAYERS.flatMap((folders, depth) =>
  folders.map((folder) => {
    const above = LAYERS.slice(0, depth).flat();
    const upward = { regex: `^(\\.\\./)+(${above.join('|')})/`, message: 'Imports point down the layers.' };
    const spawning = { regex: '^(execa|node:child_process)$', message: 'Only src/shell spawns.' };
    const patterns = [...(depth > 0 ? [upward] : []), ...(folder === 'shell' ? [] : [spawning])];
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  // Dumps and serialized values are matched as bytes, control characters included.
  { rules: { 'no-control-regex': 'off' } },
  {
    files: ['src/**', 'scripts/**/*.ts', 'bench/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['bin/**'],
    languageOptions: { sourceType: 'commonjs', globals: { process: 'readonly', __dirname: 'readonly' } },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  layerRules,
);
