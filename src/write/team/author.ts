import { hostname, userInfo } from 'node:os';

export function describeUser(): string {
  const { GITHUB_ACTOR, GITLAB_USER_LOGIN } = process.env;
  try {
    return `${GITHUB_ACTOR || GITLAB_USER_LOGIN || userInfo().username}@${hostname()}`;
  } catch {
    // In a container, the user may have no name.
    return hostname();
  }
}
