def study_report(r):
    return ""
