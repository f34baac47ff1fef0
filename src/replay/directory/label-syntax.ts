// What may stand between double braces in stored text.
export const PLACEHOLDER_NAME = /^[A-Za-z_][\w.-]*$/;
export const LABEL: RegExp =
  /\$?[A-Za-z_][\w.-]*(?:#\d+(?:@[\w.-]+)?)?|(?:url|json|base64|quoted|bytes)[\w-]*:[\w.:@=,#$!%()-]+/;
