import { dirname, join, posix } from 'node:path';
import * as z from 'zod';
import { loadVariables, parseDotenv, type Variables } from '../../../movefile/variables.js';
import { findInside, resolveLocalPath } from '../../../support/paths.js';
import { isFile, readTextFile } from '../../../support/text-file.js';
import type { Reporter } from '../../../ui/reporter.js';
import { escapePattern } from '../../../files/patterns.js';
import { readSettings } from './settings-file.js';
import { CONTAINER_ROOT } from './setup.js';

const text = z.string().optional();
const listOf = <T extends z.ZodType>(item: T): z.ZodPreprocess<z.ZodArray<z.ZodUnion<[z.ZodString, T]>>> =>
  z.preprocess((value) => [value ?? []].flat(), z.array(z.union([z.string(), item])));

const serviceSchema = z.object({
  image: text,
  container_name: text,
  environment: z.union([z.array(z.string()), z.record(z.string(), z.string().nullable())]).nullish(),
  env_file: listOf(z.object({ path: z.string() })),
  volumes: listOf(z.object({ source: text, target: text })),
  ports: listOf(z.object({ published: text, target: text })),
});
const composeSchema = z.object({
  services: z.record(z.string(), serviceSchema).default({}),
  secrets: z.record(z.string(), z.object({ file: text }).nullable()).default({}),
});

export interface Mount {
  /** Undefined for a volume that Docker keeps. */
  source?: string;
  target: string;
}

export interface Service {
  name: string;
  container?: string;
  image: string;
  variables: Variables;
  mounts: Mount[];
  /** The port of this machine that leads to its port 80. */
  webPort?: string;
  /** What it reads or writes on this machine. */
  files: string[];
}

/** The services of a Docker Compose file, with its variables filled in. */
export function readServices(file: string, reporter: Reporter): Service[] {
  const folder = dirname(file);
  const compose = readSettings(file, composeSchema, reporter);
  const outer = loadVariables(folder, { ...process.env, PWD: folder });
  const fill = (value = ''): string => interpolate(value, outer);
  const locate = (path: string): string => resolveLocalPath(folder, fill(path));
  const secrets = new Map(
    Object.entries(compose?.secrets ?? {}).flatMap(([name, secret]) =>
      secret?.file ? [[join('/run/secrets', name), locate(secret.file)] as const] : [],
    ),
  );

  return Object.entries(compose?.services ?? {}).map(([name, service]) => {
    const envFiles = service.env_file.map((one) => locate(typeof one === 'string' ? one : one.path));
    const variables: Variables = {};
    for (const path of envFiles.filter(isFile))
      Object.assign(
        variables,
        parseDotenv(readTextFile(path), (other) => outer[other]),
      );
    const given = Array.isArray(service.environment)
      ? service.environment.map((line) => line.split(/=(.*)/s))
      : Object.entries(service.environment ?? {});
    for (const [key = '', value] of given)
      variables[key] = typeof value === 'string' ? fill(value) : outer[key];
    for (const [key, value = ''] of Object.entries(variables)) {
      const path = key.endsWith('_FILE') && secrets.get(value);
      if (path && isFile(path))
        variables[key.slice(0, -'_FILE'.length)] = readTextFile(path).replace(/\n+$/, '');
    }
    const mounts = service.volumes.map((one): Mount => {
      const [source = '', target] =
        typeof one === 'string' ? fill(one).split(':') : [fill(one.source), fill(one.target)];
      return {
        source: target && /^[./~]/.test(source) ? resolveLocalPath(folder, source) : undefined,
        target: posix.resolve('/', target ?? source),
      };
    });
    const ports = service.ports.map((one) =>
      fill(typeof one === 'string' ? one : `${one.published}:${one.target}`),
    );
    return {
      name,
      container: service.container_name,
      image: fill(service.image),
      variables,
      mounts,
      webPort: ports.map((port) => /(\d+):80(?:\/tcp)?$/.exec(port)?.[1]).find(Boolean),
      files: [...envFiles, ...secrets.values(), ...mounts.flatMap(({ source }) => source ?? [])],
    };
  });
}

/** Where the container has another folder over one of the site's, this machine has an empty one, which a push would mirror. */
export function excludeCovered(root: string, mounts: readonly Mount[]): string[] {
  return mounts.flatMap(({ source, target }) => {
    const path = findInside(CONTAINER_ROOT, target);
    return path && source !== join(root, path) ? [`/${escapePattern(path)}`] : [];
  });
}

function interpolate(value: string, variables: Variables): string {
  return value.replace(
    /\$(?:\$|(\w+)|\{(\w+)(?:(:?)([-?])([^}]*))?\})/g,
    (_, bare?: string, braced?: string, colon?: string, operator?: string, fallback?: string) => {
      const name = bare ?? braced;
      if (!name) return '$';
      const set = colon ? variables[name] || undefined : variables[name];
      return set ?? (operator === '-' ? fallback! : '');
    },
  );
}
