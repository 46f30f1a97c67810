def figure_files(number):
    def files(_):
        try:
            return paper_figure(plan, number)
        except ValueError as error:
            logger.error(str(error))
            sys.exit(1)

    return files
