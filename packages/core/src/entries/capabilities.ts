import type { REQUEST_FIELDS } from '../store/fields';

/**
 * Git's request, with git's field names. A bearer token and `state` are present only if git announced the capability.
 */
export type Request = { readonly [Name in (typeof REQUEST_FIELDS)[number]]?: string } & {
  readonly [Name in 'capability' | 'wwwauth' | 'state']?: string[];
};

export function can(request: Request, capability: 'authtype' | 'state'): boolean {
  return request.capability?.includes(capability) ?? false;
}

/** The schemes that the server offers, in lower case. One header can hold several, between commas. */
export function offeredSchemes(request: Request): string[] {
  return (request.wwwauth ?? [])
    .flatMap((header) => header.replace(/"(?:[^"\\]|\\.)*"?/gs, '""').split(','))
    .flatMap((part) => /^([^\s=]+)(?:$|\s+[^\s=])/.exec(part.trim())?.[1]?.toLowerCase() ?? []);
}
