"""Study files, studies, tracking, reports and the command line."""
