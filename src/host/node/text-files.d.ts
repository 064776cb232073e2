// Bun's types have this.
declare module "*.yaml" {
  const text: string;
  export default text;
}
