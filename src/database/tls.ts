import { UsageError } from '../support/errors.js';

/** What the client programs' `--ssl*` options ask for. */
export interface Tls {
  /** Whether a server with no TLS will do. */
  isOptional: boolean;
  verifies: 'nothing' | 'issuer' | 'name';
  /** Paths on the machine that connects. */
  ca?: string;
  cert?: string;
  key?: string;
  cipher?: string;
}

const MODES = ['DISABLED', 'PREFERRED', 'REQUIRED', 'VERIFY_CA', 'VERIFY_IDENTITY'];

/** For connections that are not made by those programs. Undefined means no TLS. */
export function readTls(connecting: readonly string[], site: string): Tls | undefined {
  const given = new Map<string, string>();
  let mode: string | undefined;
  for (const word of connecting) {
    const [, negation, name, value] =
      /^--(skip[-_]|disable[-_])?((?:ssl|tls)[\w-]*)(?:=(.*))?$/s.exec(word) ?? [];
    if (!name) continue;
    const option = name.replaceAll('_', '-');
    const isOn = !negation && !/^(?:0|false|off)$/i.test(value ?? '');
    if (/^ssl-(?:ca|cert|key|cipher)$/.test(option) && value) given.set(option.slice('ssl-'.length), value);
    else if (option === 'ssl-mode' && value && MODES.includes(value.toUpperCase()))
      mode = value.toUpperCase();
    else if (option === 'ssl') mode = !isOn ? 'DISABLED' : mode?.startsWith('VERIFY') ? mode : 'REQUIRED';
    else if (option === 'ssl-verify-server-cert') mode = isOn ? 'VERIFY_IDENTITY' : mode;
    else
      throw new UsageError(
        `${word} cannot be applied, since ${site} is reached without the client programs.`,
        {
          hint: 'Use --ssl, --ssl-mode, --ssl-verify-server-cert, --ssl-ca, --ssl-cert, --ssl-key or --ssl-cipher.',
        },
      );
  }
  if (mode === 'DISABLED' || (!mode && given.size === 0)) return undefined;
  const checksIssuer = mode === 'VERIFY_CA' || (!mode && given.has('ca'));
  return {
    ...Object.fromEntries(given),
    isOptional: mode === 'PREFERRED',
    verifies: mode === 'VERIFY_IDENTITY' ? 'name' : checksIssuer ? 'issuer' : 'nothing',
  };
}
