//! Power diagrams and integrals of a pixel density over their cells.
