import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { Failure } from '../../support/errors.js';

const TIMEOUT_MILLISECONDS = 180_000;

export interface Answer {
  status: number;
  location?: string;
  body: Buffer;
}

/** Follows no redirect. A login in the URL is sent as basic auth. */
export function post(url: URL, body: Buffer, verifiesCertificate: boolean): Promise<Answer> {
  const headers = {
    'Content-Type': 'application/octet-stream',
    'Content-Length': body.length,
    'User-Agent': 'wordmove',
  };
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, {
      method: 'POST',
      headers,
      timeout: TIMEOUT_MILLISECONDS,
      rejectUnauthorized: verifiesCertificate,
    });
    request.on(
      'response',
      (response) =>
        void buffer(response).then(
          (content) =>
            resolve({ status: response.statusCode!, location: response.headers.location, body: content }),
          reject,
        ),
    );
    request
      .on('timeout', () => request.destroy(new Error('the request timed out')))
      .on('error', reject)
      .end(body);
  });
}

const BRIDGE_REFUSALS: Record<string, [string, string]> = {
  extensions: ['PHP lacks the mysqli or openssl extension', "Turn both on in the host's PHP settings."],
  storage: [
    'PHP can write neither a temporary folder nor the site',
    'Check the free space, and open_basedir.',
  ],
  signature: [
    'the request did not arrive whole',
    'post_max_size must be 2M or more, and no proxy may change the body.',
  ],
  expired: ['the script has expired', 'Run again.'],
};

/** Names the likely cause of an answer that is not the bridge's reply. */
export function explainAnswer(
  { status, location = '', body }: Answer,
  address: string,
  site: string,
): Failure {
  const text = body.toString('latin1', 0, 2000);
  const [cause, hint] =
    BRIDGE_REFUSALS[/^wordmove-bridge: (\w+)/.exec(text)?.[1] ?? ''] ?? diagnose(status, text, location);
  return new Failure(`The database script at ${address} did not answer (HTTP ${status}): ${cause}.`, {
    site,
    hint,
  });
}

function diagnose(status: number, text: string, location: string): [string, string] {
  const wrongFolder = 'Check that wordpress_path is the folder that vhost serves, as the FTP login sees it.';
  if (text.startsWith('<?php'))
    return [
      'the server shows PHP files as text',
      'Turn PHP on for that folder. The file gives nothing away.',
    ];
  if (status === 401)
    return ['the site asks for a login', 'Put it in the vhost, as in https://user:password@example.com.'];
  if (status === 403 || status === 406)
    return [
      'access is forbidden',
      'A firewall, a security plugin or .htaccess probably blocks unknown PHP files. Allow wordmove-*.php.',
    ];
  if (status === 404) return ['the file that was just uploaded is not found there', wrongFolder];
  if (status === 413) return ['the request is too large', 'Let the web server take requests of 2 MB.'];
  if (status >= 300 && status < 400)
    return [
      `it redirects to ${location.replace(/\/?wordmove-.*/, '')}`,
      `Write vhost as the site's final address. ${wrongFolder}`,
    ];
  if (status >= 500)
    return ['the server failed', "See the host's PHP error log. A row may be too large for memory_limit."];
  return [text ? 'another page came instead, or the reply was cut' : 'the reply is empty', wrongFolder];
}
