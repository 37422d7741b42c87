//! The ebi command.
