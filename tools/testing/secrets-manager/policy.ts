/** An IAM policy of `Allow` statements without conditions. */
export interface Policy {
  readonly Statement: readonly { readonly Action: string | string[]; readonly Resource: string | string[] }[];
}

function fits(patterns: string | string[], text: string): boolean {
  return [patterns].flat().some((pattern) => {
    const source = pattern.replace(/[.+]/g, '\\$&').replaceAll('?', '.').replaceAll('*', '.*');
    return new RegExp(`^${source}$`).test(text);
  });
}

/** `resource` is a secret's ARN, or `*` for an action that is not about one secret. */
export function allows(policy: Policy, action: string, resource: string): boolean {
  return policy.Statement.some(
    ({ Action, Resource }) => fits(Action, `secretsmanager:${action}`) && fits(Resource, resource),
  );
}
