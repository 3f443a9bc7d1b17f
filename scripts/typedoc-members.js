// Requires documentation on the properties of classes and interfaces. TypeDoc's own check of properties would
// also ask for it inside inferred types, such as a task's connections, where no comment can be written.
import { Application, ReflectionKind } from "typedoc";

export function load(app) {
  app.on(Application.EVENT_VALIDATE_PROJECT, (project) => {
    for (const property of project.getReflectionsByKind(ReflectionKind.Property)) {
      const isMember = property.parent.kindOf(ReflectionKind.ClassOrInterface) && !property.inheritedFrom;
      if (isMember && !property.hasComment())
        app.logger.validationWarning(`${property.getFriendlyFullName()} is not documented.`);
    }
  });
}
